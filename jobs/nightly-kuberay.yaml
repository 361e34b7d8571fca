# The nightly job on Kubernetes: each night a CronJob submits it to a KubeRay cluster, whose workers scale from zero.
# Build the image from this project's Dockerfile, which puts jobs/ at /opt/reorder/jobs. The claim must be ReadWriteMany.
# First: kubectl create secret generic reorder-token --from-literal=token="$(openssl rand -hex 32)"
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: reorder
spec:
  rayVersion: "2.61.0"
  enableInTreeAutoscaling: true
  headGroupSpec:
    rayStartParams:
      num-cpus: "0"
    template: &pod
      spec:
        containers:
          - name: ray
            image: your-registry/reorder:0.1.0
            env:
              - {name: RAY_USAGE_STATS_ENABLED, value: "0"}
              - {name: RAY_AUTH_MODE, value: token}
              - {name: RAY_AUTH_TOKEN, valueFrom: {secretKeyRef: {name: reorder-token, key: token}}}
            resources:
              limits: {cpu: "4", memory: 8Gi}
            volumeMounts:
              - {name: data, mountPath: /data}
        volumes:
          - name: data
            persistentVolumeClaim: {claimName: reorder-data}
  autoscalerOptions:
    env:
      - {name: RAY_AUTH_MODE, value: token}
      - {name: RAY_AUTH_TOKEN, valueFrom: {secretKeyRef: {name: reorder-token, key: token}}}
  workerGroupSpecs:
    - groupName: workers
      minReplicas: 0
      maxReplicas: 16
      rayStartParams: {}
      template: *pod
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: reorder-nightly
spec:
  schedule: "30 2 * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 0  # A second try would compare the night with itself, and so pass.
      template:
        spec:
          restartPolicy: Never
          containers:
            - name: submit
              image: your-registry/reorder:0.1.0
              env:
                - {name: RAY_AUTH_MODE, value: token}
                - {name: RAY_AUTH_TOKEN, valueFrom: {secretKeyRef: {name: reorder-token, key: token}}}
              command: [ray, job, submit, --address, "http://reorder-head-svc:8265", "--", sh, -c]
              args:
                - >-
                  reorder sweep --job /opt/reorder/jobs/nightly.yaml &&
                  reorder compare /data/runs/nightly --fail-if-worse
