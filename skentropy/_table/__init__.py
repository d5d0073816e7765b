"""What a column is: names or numbers, its repeated values, and its point masses."""
