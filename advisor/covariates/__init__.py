"""The paper's comparison, which advice and analysis share: what ranks alone say of covariates and models."""
