"""`gaitloop list` and `gaitloop show`."""

import gaitloop


def catalogue() -> None:
    """List the scenarios, decoders, subjects, devices and montages."""
    for group, entries in gaitloop.catalogue().items():
        print(group.capitalize())
        for name, summary in entries.items():
            print(f"  {name:<12}{summary}")
    print("See any of them with: gaitloop show NAME")


def show(name: str) -> None:
    """Print a scenario, a subject, a device or a twin as a file to copy and edit."""
    print(gaitloop.show(name), end="")
