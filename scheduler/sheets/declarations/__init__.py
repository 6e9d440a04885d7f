"""Sheet declarations: every sheet, column and setting, once."""
