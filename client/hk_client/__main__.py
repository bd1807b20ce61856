"""`python -m hk_client` is the `hk` command."""

from hk_client.cli import main

main()
