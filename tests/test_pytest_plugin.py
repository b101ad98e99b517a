import subprocess
import sys

PLAN = """
input x = 2
rule small "Policy 1" { claim x < 1 }
prove "squares": x * x >= 0
test "right" { expect x == 2 }
test "wrong" { expect x == 3 }
"""


def test_plans_are_collected_only_when_asked_for(tmp_path):
    (tmp_path / "p.plan").write_text(PLAN)
    silent, asked = (
        subprocess.run(
            [sys.executable, "-m", "pytest", "-q", *flags], cwd=tmp_path, capture_output=True, text=True
        )
        for flags in ([], ["--plans"])
    )
    assert "no tests ran" in silent.stdout
    assert "2 failed, 2 passed" in asked.stdout
    for words in ["p.plan::wrong", "`x` is 2", "p.plan::check", "small (Policy 1): violated"]:
        assert words in asked.stdout
