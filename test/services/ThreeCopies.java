import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Refuses topics with other than three copies, as some hosts do. */
public class ThreeCopies implements CreateTopicPolicy {
  public void validate(RequestMetadata request) {
    Short copies = request.replicationFactor();
    if (copies != null && copies != 3) throw new PolicyViolationException("A topic must have three copies");
  }

  public void configure(Map<String, ?> settings) {}

  public void close() {}
}
