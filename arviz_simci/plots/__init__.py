"""Figures of a result. Import them from `arviz_simci`; Matplotlib loads on first use."""
