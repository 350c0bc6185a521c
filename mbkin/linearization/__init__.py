"""The constraint Jacobian at solved poses, factorised once, and the derivatives and multipliers that follow from it."""
