"""What a repair model is made of: baselines, effects, starts and covariates."""
