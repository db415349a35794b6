# From the project's root: docker build -f docker/Dockerfile -t raes .

# Not Alpine: the embedded server's binary needs glibc.
FROM python:3.11-slim AS build
RUN python -m venv /opt/raes
WORKDIR /src
COPY requirements.lock ./
RUN /opt/raes/bin/pip install --no-cache-dir --no-deps -r requirements.lock
COPY pyproject.toml hatch_build.py README.md ./
COPY gateway gateway
COPY protocol protocol
COPY raes raes
RUN /opt/raes/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home raes && install -d -o raes -m 700 /data
COPY --from=build /opt/raes /opt/raes
COPY docker/health.py /opt/raes/health.py
ENV PATH=/opt/raes/bin:$PATH RAES_HOST=0.0.0.0 RAES_CONFIG=/etc/raes/venue.toml
USER 10001
# Without RAES_REDIS, the embedded server keeps its data in /data/raes-data.
WORKDIR /data
VOLUME /data
EXPOSE 8750
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s CMD ["python", "/opt/raes/health.py"]
ENTRYPOINT ["raes"]
CMD ["serve"]
