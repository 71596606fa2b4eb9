import { defineConfig } from "vitest/config";

const OWN_SUITES = ["slow", "services", "spark", "downstream", "browser", "package", "shared"];

function project(name, test) {
  // Tests run the built code as Node loads it, worker threads included.
  const server = { deps: { external: [/[\\/]dist[\\/]/] } };
  const env = { AWS_EC2_METADATA_DISABLED: "true" };
  return {
    test: {
      name,
      server,
      env,
      setupFiles: ["test/support/setup.js"],
      testTimeout: 300_000,
      hookTimeout: 900_000,
      ...test,
    },
  };
}

export default defineConfig({
  test: {
    maxWorkers: 2,
    globalSetup: ["test/support/built-once.js"],
    projects: [
      project("unit", { include: ["test/**/*.test.js"], exclude: OWN_SUITES.map((name) => `test/${name}/**`) }),
      ...OWN_SUITES.map((name) =>
        project(name, {
          // The suite of other tools runs on MinIO, and so runs the tests of S3 on that too.
          include: [`test/${name}/*.test.js`, ...(name === "downstream" ? ["test/services/s3.test.js"] : [])],
          globalSetup: ["services", "spark", "downstream", "shared"].includes(name)
            ? ["test/support/start-services.js"]
            : [],
          // Its tests train on whole months, and share the cores with Spark's.
          ...(name === "shared" && { testTimeout: 900_000 }),
        }),
      ),
    ],
  },
});
