"""How services, rides and vehicles are named in paths."""

from urllib.parse import quote

from aiohttp import web

from streams.api.problems import ProblemError

DRIVER_PAGE = "/driver"
ID_IN_QUERY = "-"
"""Stands in the path for `?id=`, since browsers collapse the segments `.` and `..` however they are escaped."""


def named_id(request: web.Request) -> str:
    """The id of the ride, vehicle or other thing that the request is about."""
    name = request.match_info["id"]
    if name == ID_IN_QUERY:
        name = request.query.get("id", name)
    try:
        name.encode()
    except UnicodeEncodeError:
        raise ProblemError("bad_request", "the id in the path is not UTF-8") from None
    return name


def service_path(service: str) -> str:
    return f"/v1/services/{quote(service)}"


def ride_path(service: str, ride: str) -> str:
    segment = f"{ID_IN_QUERY}?id={ride}" if ride in (".", "..") else quote(ride, safe="")
    return f"{service_path(service)}/rides/{segment}"
