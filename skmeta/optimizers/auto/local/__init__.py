"""Local searches that follow finite differences, and the measurements that they rest on."""
