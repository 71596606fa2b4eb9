/** The two inputs that stand in for history when it is stale, with their meanings. */
export const TYPICAL_FEATURES: Record<string, string> = {
  typical_delay: "The arrival delay if all that is still to come goes as it did in training.",
  typical_padding: "The scheduled time less what the route and the taxi-out took in training.",
};
