import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.yarn.conf.YarnConfiguration;
import org.apache.hadoop.yarn.server.MiniYARNCluster;

/** Runs a resource manager and one node manager on loopback, and writes the yarn-site.xml by which to reach them. */
public class MiniCluster {
  public static void main(String[] args) throws Exception {
    // Its other threads would keep a cluster alive that has failed to start.
    Thread.currentThread().setUncaughtExceptionHandler((thread, error) -> {
      error.printStackTrace();
      System.exit(1);
    });

    Configuration settings = new YarnConfiguration();
    settings.set("yarn.resourcemanager.bind-host", "127.0.0.1");
    settings.set("yarn.nodemanager.bind-host", "127.0.0.1");
    settings.set("yarn.minicluster.yarn.nodemanager.resource.memory-mb", "8192");
    settings.set("yarn.scheduler.capacity.root.queues", "default");
    settings.set("yarn.scheduler.capacity.root.default.capacity", "100");
    settings.set("yarn.scheduler.capacity.maximum-am-resource-percent", "0.5");
    settings.set("yarn.nodemanager.disk-health-checker.enable", "false");

    MiniYARNCluster cluster = new MiniYARNCluster("flightlake", 1, 1, 1);
    cluster.init(settings);
    cluster.start();
    cluster.waitForNodeManagersToConnect(60_000);

    Configuration site = new Configuration(false);
    for (String name : new String[] {"address", "scheduler.address"}) {
      site.set("yarn.resourcemanager." + name, cluster.getConfig().get("yarn.resourcemanager." + name));
    }
    Path partial = Path.of(args[0] + ".part");
    try (OutputStream file = Files.newOutputStream(partial)) {
      site.writeXml(file);
    }
    Files.move(partial, Path.of(args[0]));
    Thread.currentThread().join();
  }
}
