# One fleet on four shards. It needs Kubernetes 1.28 or later, your own copy of the image, and:
#   kubectl create secret generic wirefarm --from-literal=token=...
# Shard K answers at wirefarm-K.wirefarm:50051, where K is from 0 to 3.
apiVersion: v1
kind: ConfigMap
metadata: {name: wirefarm}
data:
  fleet.yaml: |
    seed: 7
    devices:
      - {name: amp, model: sr, count: 1000, endpoints: ["tcp://0.0.0.0:10000"]}
---
apiVersion: v1
kind: Service
metadata: {name: wirefarm}
spec:
  clusterIP: None # Shards are not interchangeable, so each gets a name of its own.
  selector: {app: wirefarm}
  ports:
    - {name: grpc, port: 50051}
    - {name: http, port: 8080}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: wirefarm}
spec:
  serviceName: wirefarm
  replicas: 4 # Keep this equal to the N in WIREFARM_SHARD.
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app: wirefarm}
  template:
    metadata:
      labels: {app: wirefarm}
    spec:
      enableServiceLinks: false # They would fill the environment with WIREFARM_* variables.
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 5
      securityContext: {runAsNonRoot: true, fsGroup: 10001}
      containers:
        - name: wirefarm
          image: wirefarm:0.1.0
          env:
            - name: INDEX
              valueFrom:
                fieldRef: {fieldPath: "metadata.labels['apps.kubernetes.io/pod-index']"}
            - {name: WIREFARM_SHARD, value: "$(INDEX)/4"}
            - name: WIREFARM_TOKEN
              valueFrom:
                secretKeyRef: {name: wirefarm, key: token}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
          readinessProbe:
            exec: {command: [wirefarm, status]}
            timeoutSeconds: 5
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: fleet, mountPath: /etc/wirefarm, readOnly: true}
            - {name: state, mountPath: /var/lib/wirefarm}
      volumes:
        - name: fleet
          configMap: {name: wirefarm}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 1Gi}
