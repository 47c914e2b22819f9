{{- $me := list . "worker" -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "creditdist.metadata" $me | nindent 2 }}
spec:
  {{- if not .Values.workers.autoscaling.enabled }}
  replicas: {{ .Values.workers.replicas }}
  {{- end }}
  # Old workers go first: a full node has no room for one more.
  strategy: {type: RollingUpdate, rollingUpdate: {maxSurge: 0, maxUnavailable: 50%}}
  selector:
    matchLabels:
      {{- include "creditdist.selector" $me | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "creditdist.selector" $me | nindent 8 }}
    spec:
      {{- include "creditdist.pod" $me | nindent 6 }}
      # A worker takes up to about 40 seconds to retire.
      terminationGracePeriodSeconds: 60
      containers:
        - name: worker
          {{- include "creditdist.container" . | nindent 10 }}
          command: [dask, worker]
          # Kubernetes restarts a worker and limits its memory, so Dask does neither.
          args:
            - {{ include "creditdist.schedulerAddress" . }}
            - --host=$(POD_IP)
            - --worker-port=8788
            - --nthreads={{ .Values.workers.threads }}
            - --no-nanny
            - --memory-limit=0
            - --no-dashboard
            - --dashboard-address=$(POD_IP):8789
          env:
            {{- include "creditdist.podIp" . | nindent 12 }}
            {{- include "creditdist.tlsEnv" (list . "WORKER") | nindent 12 }}
            {{- include "creditdist.storageEnv" . | nindent 12 }}
          ports:
            - {name: dask, containerPort: 8788}
            - {name: http, containerPort: 8789}
          {{- include "creditdist.probes" (list "/health" "http") | nindent 10 }}
          resources:
            {{- toYaml .Values.workers.resources | nindent 12 }}
          volumeMounts:
            {{- include "creditdist.mounts" (list . true) | nindent 12 }}
      volumes:
        {{- include "creditdist.volumes" (list . true) | nindent 8 }}
{{- with .Values.workers.autoscaling }}
{{- if .enabled }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  {{- include "creditdist.metadata" $me | nindent 2 }}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: {{ include "creditdist.name" $ }}-worker}
  minReplicas: {{ .minReplicas }}
  maxReplicas: {{ .maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: {{ .targetCPUUtilization }}}
{{- end }}
{{- end }}
