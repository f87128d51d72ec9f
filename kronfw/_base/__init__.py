"""What every other package stands on: errors, the context, rows, kernels, Kronecker algebra."""
