"""Methods: for each kind, its config entry and how it is fitted. The solver is imported only to fit."""
