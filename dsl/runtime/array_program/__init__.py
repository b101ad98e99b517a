"""What a graph is lowered to, and the order in which its terms are worked out."""
