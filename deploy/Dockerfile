# From the top of the checkout:  docker build --file deploy/Dockerfile --tag baseline .

FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY engine engine
COPY protocol protocol
COPY server server
COPY client client
RUN python -m venv /opt/baseline \
    && /opt/baseline/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/baseline /opt/baseline
RUN useradd --uid 10001 --no-create-home baseline \
    && install --directory --owner baseline --mode 0700 /data
ENV PATH=/opt/baseline/bin:$PATH
USER 10001
VOLUME /data
EXPOSE 8470
HEALTHCHECK --interval=10s --timeout=5s \
    CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8470/healthz')"]
ENTRYPOINT ["baseline"]
CMD ["serve", "--data", "/data", "--host", "0.0.0.0", "--port", "8470"]
