"""Mirroring results into MLflow. The one home of MLflow."""
