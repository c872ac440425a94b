"""The yardsticks: the chain ladder with Mack's error or a bootstrap, and two loss ratio methods."""
