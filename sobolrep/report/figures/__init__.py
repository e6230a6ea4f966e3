"""The report's figures. Each function draws one, and knows nothing of HTML or files."""
