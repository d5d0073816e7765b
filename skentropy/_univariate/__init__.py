"""The estimators that fit each column alone, and the test of fit."""
