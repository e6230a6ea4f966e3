"""What people see: sentences, terminal tables, figures and the HTML report."""
