"""The one question that methods ask, and that tables and estimators answer."""
