"""The `advisor` command, and `python -m advisor`. A web worker runs this file by its path: no relative imports."""

import signal


def main() -> None:
    """Ctrl-C ends the command at once, and in silence, while there is nothing to tidy up."""
    usual = signal.getsignal(signal.SIGINT)
    at_once = signal.SIG_DFL if usual is signal.default_int_handler else usual  # a background job ignores it
    signal.signal(signal.SIGINT, at_once)
    from advisor import cli

    try:
        signal.signal(signal.SIGINT, usual)
        cli.main()
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    finally:
        signal.signal(signal.SIGINT, at_once)


if __name__ == "__main__":
    main()
