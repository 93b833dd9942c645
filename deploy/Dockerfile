# Build from the repository's root: docker build --file deploy/Dockerfile --tag dispatchd .
FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/dispatchd \
 && /opt/dispatchd/bin/pip install --no-cache-dir --constraint /source/requirements.lock \
      "/source[postgresql,mariadb]"

FROM python:3.12-slim
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin dispatchd \
 && install --directory --owner dispatchd /var/cache/dispatchd /var/lib/dispatchd
COPY --from=build /opt/dispatchd /opt/dispatchd
ENV PATH=/opt/dispatchd/bin:$PATH XDG_CACHE_HOME=/var/cache DISPATCHD_HTTP__HOST=0.0.0.0
USER 10001
WORKDIR /var/lib/dispatchd
EXPOSE 9464
HEALTHCHECK --start-period=90s CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/healthz', timeout=5)"]
ENTRYPOINT ["dispatchd"]
CMD ["run"]
