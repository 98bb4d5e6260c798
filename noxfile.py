"""`nox --list` shows the sessions. Arguments after `--` go to the session's command."""

import nox

nox.options.sessions = ["tests", "lint"]
nox.options.reuse_venv = "yes"

# The matrices are small, and the work is spread over processes.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

PROJECT = nox.project.load_toml("pyproject.toml")["project"]
OLDEST_PYTHON = PROJECT["requires-python"].removeprefix(">=")
NEWEST_PYTHON = "3.15"
UNTESTED_EXTRAS = ("lint", "mutate")  # tools that no test imports


def install(session: nox.Session, extras: str = "", *optional: str) -> None:
    """Install rqn, then those optional packages that have a wheel for this machine."""
    session.install("-e", f".[{extras}]" if extras else ".")
    for package in ("gmpy2", *optional):
        session.install("--only-binary", ":all:", package, success_codes=[0, 1])


def floors() -> list[str]:
    """Each requirement that has a least version in pyproject.toml, pinned to that version."""
    requirements = list(PROJECT["dependencies"])
    for extra, more in PROJECT["optional-dependencies"].items():
        if extra not in UNTESTED_EXTRAS:
            requirements += more
    return [line.replace(">=", "==", 1) for line in requirements if ">=" in line]


def run_tests(session: nox.Session) -> None:
    session.run("pytest", "-n", "auto", "--dist", "loadfile", *session.posargs, env=ONE_THREAD)


@nox.session
def reproduce(session: nox.Session) -> None:
    """Regenerate the papers' tables into rqn-report/."""
    install(session, "certify", "cyipopt-wheels")
    session.run("rqn", "reproduce", *session.posargs)


@nox.session
def tests(session: nox.Session) -> None:
    """Run the unit tests and check the papers' claims."""
    install(session, "test,certify,cutest", "cyipopt-wheels")
    run_tests(session)


@nox.session(python=OLDEST_PYTHON)
def oldest(session: nox.Session) -> None:
    """Run the tests with the oldest Python and packages that pyproject.toml allows."""
    session.install("-e", ".[test,certify]", *floors())
    run_tests(session)


@nox.session(python=NEWEST_PYTHON, reuse_venv=False)
def newest(session: nox.Session) -> None:
    """Run the tests with the newest Python, and packages installed afresh."""
    late = ("python-flint", "optiprofiler", "cyipopt-wheels")  # whose wheels come late
    install(session, "test", *late)
    run_tests(session)


@nox.session
def verify(session: nox.Session) -> None:
    """Check the claims on many more examples, and tabulate them in rqn-verify/claims.md."""
    install(session, "test")
    arguments = ["--hypothesis-profile=verify", "--claims-table=rqn-verify/claims.md"]
    session.run(
        "pytest", "tests/claims", "-n", "auto", *arguments, *session.posargs, env=ONE_THREAD
    )


@nox.session
def mutate(session: nox.Session) -> None:
    """Mutate the methods, the tape and the proofs, and count the mutants that the tests catch."""
    install(session, "test,certify,mutate")
    session.run("mutmut", "run", *session.posargs, env=ONE_THREAD)
    session.run("mutmut", "results")


@nox.session
def compare(session: nox.Session) -> None:
    """Run `rqn compare`, with the CUTEst problems and Ipopt installed."""
    install(session, "cutest", "cyipopt-wheels")
    session.run("rqn", "compare", *session.posargs, env=ONE_THREAD)


@nox.session
def bench(session: nox.Session) -> None:
    """Time rqn beside its peers, on one thread."""
    install(session, "test,certify,ipopt,cutest", "casadi")
    session.run("pytest", "tests/benchmarks", *session.posargs, env=ONE_THREAD)


@nox.session
def lint(session: nox.Session) -> None:
    """Run ruff on all the code, and strict mypy on the source."""
    session.install("-e", ".[lint]")
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    session.run("mypy")
