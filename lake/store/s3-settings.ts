/** How to reach S3. What is left out comes from the `AWS_*` variables, and the SDK's other usual places. */
export interface S3Settings {
  /** The address of a store other than Amazon's, such as `http://127.0.0.1:9000`. */
  endpoint?: string;
  region?: string;
  accessKeyId?: string;
  secretAccessKey?: string;
  sessionToken?: string;
}
