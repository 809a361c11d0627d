"""The paper's contour integration, and the estimate of a count from its filter."""
