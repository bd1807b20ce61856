"""The process that does one piece of large work for the API: a pickled call in, its value or error out."""

import os
import pickle
import sys
import traceback

from redis import RedisError

from hk_client.errors import HKError
from hk_service.api.refusals import Refuse, unavailable


def main() -> None:
    output, sys.stdout = sys.stdout.buffer, sys.stderr
    function, arguments = pickle.load(sys.stdin.buffer)
    outcome: tuple[object, Exception | None]
    try:
        outcome = function(*arguments), None
    except (HKError, Refuse) as error:
        outcome = None, error
    except RedisError as error:
        outcome = None, unavailable(error)
    except Exception:
        traceback.print_exc()
        os._exit(1)
    pickle.dump(outcome, output)
    output.flush()
    os._exit(0)  # freeing a large result piece by piece would keep the next request waiting


if __name__ == "__main__":
    main()
