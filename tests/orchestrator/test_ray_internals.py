"""Fails when an upgrade of Ray moves a private name that we replace. No Ray is started, as it might not be quiet."""

import inspect
import os
import re

import pytest

from orchestrator.bootstrap import PACKAGES
from orchestrator.cluster import ray_internals
from orchestrator.cluster.session import LOOPBACK_ONLY, QUIET, session
from orchestrator.config.schema import ClusterConfig
from orchestrator.errors import UserError


@pytest.fixture(autouse=True)
def quiet_import(monkeypatch):
    """Ray keeps the settings that it was imported with, and later tests in this process may start it."""
    for name, value in (QUIET | LOOPBACK_ONLY).items():
        monkeypatch.setenv(name, value)


@pytest.mark.parametrize(
    ("helper", "caller"),
    [
        (ray_internals.API_SERVER, "start_head_processes"),
        (ray_internals.AUTOSCALER, "start_head_processes"),
        (ray_internals.OUTPUT_RELAY, "start_ray_processes"),
    ],
)
def test_ray_starts_each_helper_through_the_method_that_we_replace(helper, caller):
    from ray._private import node

    original, launch = getattr(node.Node, helper), f"services.{helper}("
    assert f"self.{helper}(" in inspect.getsource(getattr(node.Node, caller))
    assert inspect.getsource(node).count(launch) == inspect.getsource(original).count(launch) == 1
    with ray_internals.without_helpers(helper):
        assert getattr(node.Node, helper)(None, any_option=True) is None
    assert getattr(node.Node, helper) is original


def test_ray_chooses_its_address_by_the_constant_that_we_replace(monkeypatch):
    from ray._private import ray_constants, services

    monkeypatch.setattr(ray_constants, "ENABLE_RAY_CLUSTER", True)
    # Read and not called, since a Ray that ignored the constant would dial an outside address to find its own.
    assert "if not ray_constants.ENABLE_RAY_CLUSTER:" in inspect.getsource(services.get_node_ip_address)
    with ray_internals.loopback_only():
        assert services.ray_constants.ENABLE_RAY_CLUSTER is False
    assert ray_constants.ENABLE_RAY_CLUSTER is True


def test_a_moved_name_is_an_error_and_leaves_ray_as_it_was():
    from ray._private.node import Node

    before = dict(vars(Node))
    with pytest.raises(AttributeError, match="moved"), ray_internals.without_helpers(ray_internals.API_SERVER, "moved"):
        pass
    assert dict(vars(Node)) == before


def test_only_the_adapter_imports_rays_private_modules():
    sources = [path for package in PACKAGES.values() for path in package.rglob("*.py")]
    private = re.compile(r"\bray\._[a-z]|from ray import _")
    assert [path.name for path in sources if private.search(path.read_text("utf-8"))] == ["ray_internals.py"]


def test_a_session_gives_the_environment_back(monkeypatch):
    changed, *added = QUIET
    monkeypatch.setenv(changed, "the user's own")
    for name in added:
        monkeypatch.delenv(name)
    before = dict(os.environ)
    with pytest.raises(UserError, match="host:port"), session(ClusterConfig(address="no port"), relay_output=False):
        pass
    assert dict(os.environ) == before
