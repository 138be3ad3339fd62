# Run docker/stage first; it fills root/. Nothing is pulled.
FROM scratch
COPY root/ /
WORKDIR /work
ENTRYPOINT ["/cachebed"]
