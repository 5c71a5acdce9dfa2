# Temporal's worker has a native part that needs glibc, so the base is Debian and not Alpine.
FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN node scripts/build.mjs
# The optional packages and dist/src/dev are the local servers of `purser dev`. `purser temporal` needs a part of them.
RUN npm prune --omit=dev --omit=optional --ignore-scripts --no-audit --no-fund && find dist/src/dev -mindepth 1 -maxdepth 1 ! -name temporal -exec rm -r {} +

FROM node:24-bookworm-slim
# The native part reads the system's certificates, as for Temporal Cloud.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates && rm -rf /var/lib/apt/lists/*
WORKDIR /app
ENV NODE_ENV=production PURSER_HOST=0.0.0.0
COPY --from=build /app/package.json package.json
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/src/platform/db/migrations src/platform/db/migrations
COPY --from=build /app/programs/purser programs/purser
USER node
EXPOSE 8402
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
CMD ["serve"]
