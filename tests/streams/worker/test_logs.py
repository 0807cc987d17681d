import json
import logging

from streams.worker.logs import JsonLines


def test_a_secret_is_masked_wherever_it_stands_and_users_text_stays_on_one_line():
    error = ValueError('bad pass"word')
    record = logging.makeLogRecord(
        {
            "msg": "ride %s",
            "args": ('r1\n{"level": "error"} \ud800 pass"word',),
            "exc_info": (ValueError, error, None),
            "levelname": "INFO",
            "name": "streams",
            "broker": 'pass"word@host',
        }
    )
    line = JsonLines(['pass"word', None]).format(record)
    assert "\n" not in line
    assert json.loads(line) | {"time": ""} == {
        "time": "",
        "level": "info",
        "logger": "streams",
        "message": 'ride r1\n{"level": "error"} ? ***',
        "broker": "***@host",
        "exception": "ValueError: bad ***",
    }
