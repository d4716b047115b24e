import org.apache.activemq.broker.BrokerService;
import org.apache.activemq.broker.region.policy.PolicyEntry;
import org.apache.activemq.broker.region.policy.PolicyMap;

/** A broker with no advisories, and a policy for queues, which brings the browse limit of 400. Ends with its input. */
public class PagedClassic {
  public static void main(String[] args) throws Exception {
    var policy = new PolicyMap();
    policy.setDefaultEntry(new PolicyEntry());
    var broker = new BrokerService();
    broker.setUseJmx(false);
    broker.setPersistent(false);
    broker.setAdvisorySupport(false);
    broker.setDestinationPolicy(policy);
    var connector = broker.addConnector("amqp://127.0.0.1:0");
    broker.start();
    System.out.println("port " + connector.getServer().getSocketAddress().getPort() + " is open");
    System.in.read();
    System.exit(0);
  }
}
