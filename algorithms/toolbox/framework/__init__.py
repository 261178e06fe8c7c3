"""What every algorithm shares: parameters in, outputs out, errors and progress between."""
