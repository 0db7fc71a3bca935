//! Fetches and draws a clod site.
