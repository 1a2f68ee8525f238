"""The solver, each model's likelihood and each paper's moment equations; all private."""
