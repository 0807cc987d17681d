# Build from the root of the repository: docker build -f deploy/Dockerfile .

# The full image has the compiler that Faust needs on ARM, where it has no wheel.
FROM python:3.13-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY controller controller
COPY streams streams
COPY generator generator
COPY foreride foreride
RUN python -m venv /opt/foreride \
    && /opt/foreride/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.13-slim-bookworm
# The osmium wheel links to libexpat1. Debian keeps only a package's latest version, so a pin would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --create-home --home-dir /var/lib/foreride foreride \
    && install -d -o foreride -g foreride -m 700 /var/lib/foreride/secrets /var/cache/foreride
COPY --from=build /opt/foreride /opt/foreride
COPY --chmod=644 deploy/with_token.py /opt/foreride/with_token.py
# Numba keys its cache by CPU model. Kernels for a generic one load on any machine of the same architecture.
ENV PATH=/opt/foreride/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    NUMBA_CPU_NAME=generic \
    NUMBA_CACHE_DIR=/var/cache/foreride \
    FORERIDE_DATA_DIR=/var/lib/foreride/worker
USER 10001:10001
WORKDIR /var/lib/foreride
RUN ["python", "-c", "from controller.dispatcher import warm_up; warm_up()"]
EXPOSE 8000
ENTRYPOINT ["foreride"]
CMD ["worker", "--host", "0.0.0.0"]
