# Scales on viewers, which a metrics adapter must publish. See docs/deployment.md.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: lightwire
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: lightwire
  minReplicas: 1
  maxReplicas: 8
  metrics:
    - type: Pods
      pods:
        metric:
          name: lightwire_viewers
        # Of 8 places. The rest take newcomers while another pod starts.
        target:
          type: AverageValue
          averageValue: "5"
  behavior:
    # Each pod that goes makes its viewers reconnect.
    scaleDown:
      stabilizationWindowSeconds: 600
      policies:
        - type: Pods
          value: 1
          periodSeconds: 120
