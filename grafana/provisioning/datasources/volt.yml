apiVersion: 1

datasources:
  - name: Volt
    uid: volt
    type: yesoreyeram-infinity-datasource
    access: proxy
    isDefault: true
    # Queries give only a path, which Infinity appends to this.
    url: http://api:8000
    jsonData:
      auth_method: bearerToken
      # The key is sent nowhere else.
      allowedHosts: ["http://api:8000"]
      customHealthCheckEnabled: true
      customHealthCheckUrl: http://api:8000/series?limit=1
    secureJsonData:
      bearerToken: $VOLT_GRAFANA_API_KEY
