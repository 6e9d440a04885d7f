"""Reading and writing input tables. Each column is declared once; reader, writer, template and docs follow."""
