"""Join links, by which many people enrol themselves, and the requests that await approval."""
