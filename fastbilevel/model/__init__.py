"""What goes in and comes out of a solve. All validation of models is here."""
