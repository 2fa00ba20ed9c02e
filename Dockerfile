FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
# Sandboxes see this image's toolchains. Add those that your repositories need.
RUN apt-get update \
  && apt-get install -y --no-install-recommends bubblewrap build-essential ca-certificates curl git python3-pip python3-venv \
  && rm -rf /var/lib/apt/lists/* \
  && install -d -o node -g node /data
WORKDIR /app
COPY --from=build /app/package.json /app/app.yml ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/spec spec
COPY --from=build /app/migrations migrations

USER node
# `.env`, the services' data and the downloaded programs all land in the volume.
WORKDIR /data
VOLUME /data
ENV HOST=0.0.0.0 PULLHAND_DATA_DIR=/data/pullhand XDG_CACHE_HOME=/data/cache
EXPOSE 3000
ENTRYPOINT ["node", "/app/dist/src/cli/main.js"]
CMD ["start"]
