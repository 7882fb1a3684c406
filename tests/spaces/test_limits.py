import pytest

from mesa_ecology.systems.memory import container_limits


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/jobs/7", {"jobs/7/memory.max": "max", "jobs/memory.max": "2000\n"}),
        ("0::/", {"memory.max": "2000"}),
        ("5:cpu:/other\n4:memory:/docker/abc", {"memory/memory.limit_in_bytes": "2000"}),
    ],
)
def test_a_containers_limit_is_found(membership, files, tmp_path):
    for name, text in {"proc/self/cgroup": membership, **{f"sys/fs/cgroup/{one}": files[one] for one in files}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(container_limits(tmp_path)) == [2000] and not list(container_limits(tmp_path / "proc"))
