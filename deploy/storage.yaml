# Holds scene.toml with its models, and the segments of a film.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: lightwire-data
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 20Gi
